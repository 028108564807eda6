function value = nuclearNorm(varargin)
    % NUCLEARNORM  The sum of svd(L(A)(:, :, i)) over all slices, divided by c, where L' * L = c * I.
    %
    %   value = tsketch.nuclearNorm(A). c is 1 under 'dct' and 'u', and the number of slices under 'dft'.
    %
    %   Options: Transform, SliceAxes, Threads and Progress, as in tsketch.approximate.
    %
    %   See also tsketch.spectralNorm, tsketch.shrink.
    value = tsketch.internal.tsketch_mex('nuclearNorm', varargin{:});
end
