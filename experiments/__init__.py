"""The experiments of Cheng, Yu, Cai and Qi (arXiv 2404.16580), run with tsketch: see docs/paper.md."""
