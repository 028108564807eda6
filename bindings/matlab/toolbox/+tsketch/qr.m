function [Q, R] = qr(varargin)
    % QR  A = Q * R in the tensor product, with orthonormal Q and upper triangular slices in R.
    %
    %   [Q, R] = tsketch.qr(A) gives arrays of m x r x p and r x n x p, with r = min(m, n).
    %
    %   Options: Transform, SliceAxes, Threads and Progress, as in tsketch.product.
    %
    %   See also tsketch.svd.
    [Q, R] = tsketch.internal.tsketch_mex('qr', varargin{:});
end
