function s = singularValues(varargin)
    % SINGULARVALUES  s(i) = norm(S(i, i, :)), where A = U * S * V' is the t-SVD.
    %
    %   s = tsketch.singularValues(A) is a falling column of min(m, n) values.
    %   s = tsketch.singularValues(F) has the max(F.ranks(:)) values of a result, under its own transform.
    %
    %   The last values of a result of the method 'auto' are low: on a noisy array the 40th at rank 40 by
    %   about a fifth. 'Method', 't-svd' mends that, and so does 'Oversample', 20, 'PowerIters', 3.
    %
    %   Options: Transform, SliceAxes, Threads and Progress, as in tsketch.product.
    %
    %   See also tsketch.svd, tsketch.tubalRank, tsketch.tailEnergy.
    if nargin > 0 && isstruct(varargin{1})
        s = tsketch.internal.tsketch_mex('result.singularValues', varargin{:});
    else
        s = tsketch.internal.tsketch_mex('singularValues', varargin{:});
    end
end
