function bytes = memoryNeeded(varargin)
    % MEMORYNEEDED  The most bytes that an approximation is expected to take, beside its input.
    %
    %   bytes = tsketch.memoryNeeded(SHAPE, K) is for tsketch.approximate(A, K) on an array of size SHAPE.
    %   bytes = tsketch.memoryNeeded(SHAPE, 'Tol', T) covers any ranks; for Passes it covers the first pass.
    %
    %   The options are those of tsketch.approximate but Progress, and
    %
    %     Route    'memory' (default) for tsketch.approximate, 'passes' or 'sketch'
    %     Class    the class of the data; 'double' by default
    %     Complex  true if the data is complex
    %
    %   The figure is the library's. The struct that you get is one more copy of the factors.
    %
    %   See also tsketch.approximate, tsketch.Passes, tsketch.Sketch.
    bytes = tsketch.internal.tsketch_mex('memoryNeeded', varargin{:});
end
