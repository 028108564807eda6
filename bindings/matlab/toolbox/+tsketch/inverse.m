function X = inverse(varargin)
    % INVERSE  L(X)(:, :, i) = inv(L(A)(:, :, i)): the inverse.
    %
    %   X = tsketch.inverse(A) needs square slices. A singular one is an error.
    %
    %   Options: Transform, SliceAxes, Threads and Progress, as in tsketch.product.
    %
    %   See also tsketch.pinv.
    X = tsketch.internal.tsketch_mex('inverse', varargin{:});
end
