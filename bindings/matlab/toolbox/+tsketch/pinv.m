function X = pinv(varargin)
    % PINV  L(X)(:, :, i) = pinv(L(A)(:, :, i)): the pseudo-inverse.
    %
    %   X = tsketch.pinv(A) is n x m x p.
    %   X = tsketch.pinv(A, 'Rtol', T) takes singular values up to T times the largest for zero. The
    %   default is max(size(A)) times the precision's eps.
    %
    %   Options: Transform, SliceAxes, Threads and Progress, as in tsketch.product.
    %
    %   See also tsketch.inverse.
    X = tsketch.internal.tsketch_mex('pinv', varargin{:});
end
