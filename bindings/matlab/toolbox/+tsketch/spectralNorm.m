function value = spectralNorm(varargin)
    % SPECTRALNORM  The largest norm(L(A)(:, :, i)) of any slice.
    %
    %   value = tsketch.spectralNorm(A)
    %
    %   Options: Transform, SliceAxes, Threads and Progress, as in tsketch.approximate.
    %
    %   See also tsketch.nuclearNorm.
    value = tsketch.internal.tsketch_mex('spectralNorm', varargin{:});
end
