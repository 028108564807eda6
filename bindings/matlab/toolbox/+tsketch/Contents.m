% TSKETCH  Low-tubal-rank approximation of arrays of 2 to 8 dimensions.
%
% Results
%   approximate      - Approximate an array at a tubal rank or a tolerance.
%   reconstruct      - The array that a result stands for, or a block of it.
%   truncate         - Lower the rank of a result.
%   compare, psnr    - Measure an approximation.
%   save, load       - Archives that every language opens; toBytes and fromBytes keep them in memory.
%
% Compact archives
%   compress, decompress - An array in few bytes, within a relative error.
%
% Shrinkage and recovery
%   shrink           - Lower the singular values of every transformed slice.
%   nuclearNorm, spectralNorm
%   complete         - Fill gaps.
%   robustPca        - Split off sparse outliers.
%
% Data that does not fit in memory
%   Sketch           - One pass over blocks, in any order, or over the entries of a sparse array.
%   Passes           - The accuracy of approximate, on data that can be read again.
%   checkSignatures  - Whether two states may be summed.
%   memoryNeeded     - The memory that each route will take.
%
% Algebra
%   product, transpose, identity, inverse, pinv, qr, svd
%   singularValues, tubalRank, tailEnergy
%   forward, backward, uMatrix
%
% The library
%   version, blasInfo
