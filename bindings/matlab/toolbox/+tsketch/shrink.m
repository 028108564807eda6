function [X, values] = shrink(varargin)
    % SHRINK  L(X)(:, :, i) = U * max(S - T, 0) * V', where [U, S, V] = svd(L(A)(:, :, i), 'econ').
    %
    %   X = tsketch.shrink(A, T) is the proximal map of T * tsketch.nuclearNorm. Under 'dft', T applies to
    %   the slices as fft gives them.
    %
    %   X = tsketch.shrink(A, W) takes W(j) off the j-th value of every slice. W has min(m, n) elements.
    %
    %   X = tsketch.shrink(A, FUN) replaces the values by FUN(S). S is min(m, n) x p, and S(:, i) has the
    %   falling values of the transformed slice whose linear index is i. FUN is called once, and returns a
    %   matrix of that size without negative values. Progress then runs from 0 to 1 twice.
    %
    %   [X, S] = tsketch.shrink(...) adds the new values, in the same form.
    %
    %   Options: Transform, SliceAxes, Threads and Progress, as in tsketch.approximate.
    %
    %   See also tsketch.nuclearNorm, tsketch.complete, tsketch.robustPca.
    if nargin > 1 && isa(varargin{2}, 'function_handle')
        rule = varargin{2};
        varargin{2} = rule(tsketch.internal.tsketch_mex('sliceValues', varargin{[1, 3:end]}));
        [X, values] = tsketch.internal.tsketch_mex('replaceValues', varargin{:});
    else
        [X, values] = tsketch.internal.tsketch_mex('shrink', varargin{:});
    end
end
