function [U, S, V] = svd(varargin)
    % SVD  A = U * S * V' in the tensor product: the thin t-SVD.
    %
    %   [U, S, V] = tsketch.svd(A) gives arrays of m x r x p, r x r x p and n x r x p, with r = min(m, n).
    %   [U, S, V] = tsketch.svd(A, K) keeps at most K lateral slices.
    %   [U, S, V] = tsketch.svd(F) is that form of a result, under its own transform; r is max(F.ranks(:)).
    %   Its last values may be low; see tsketch.singularValues.
    %
    %   Options: Transform, SliceAxes, Threads and Progress, as in tsketch.product.
    %
    %   See also tsketch.singularValues, tsketch.approximate.
    if nargin > 0 && isstruct(varargin{1})
        [U, S, V] = tsketch.internal.tsketch_mex('result.svd', varargin{:});
    else
        [U, S, V] = tsketch.internal.tsketch_mex('svd', varargin{:});
    end
end
