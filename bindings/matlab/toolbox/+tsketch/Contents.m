% TSKETCH  Low-tubal-rank approximation of m x n x p arrays.
%
% Results
%   approximate      - Approximate an array at a tubal rank or a tolerance.
%   reconstruct      - The array that a result stands for, or a block of it.
%   truncate         - Lower the rank of a result.
%   compare, psnr    - Measure an approximation.
%   save, load       - Archives that every language opens; toBytes and fromBytes keep them in memory.
%
% Data that does not fit in memory
%   Sketch           - One pass over blocks, in any order.
%   Passes           - The accuracy of approximate, on data that can be read again.
%   checkSignatures  - Whether two states may be summed.
%
% Algebra
%   product, transpose, identity, inverse, pinv, qr, svd
%   singularValues, tubalRank, tailEnergy
%   forward, backward, uMatrix
%
% The library
%   version, blasInfo
