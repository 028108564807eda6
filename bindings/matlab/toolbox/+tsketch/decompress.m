function varargout = decompress(varargin)
    % DECOMPRESS  The array that tsketch.compress was given, within its tolerance, in the same size and class.
    %
    %   B = tsketch.decompress(BYTES) or tsketch.decompress(FILE) is the whole array.
    %
    %   B = tsketch.decompress(..., OFFSET, SHAPE) is one block, as in tsketch.reconstruct.
    %
    %   [B, GAPS] = tsketch.decompress(...) adds a logical array that is true at the gaps, or [] if A had
    %   none. There B has the value that marked them, or NaN if a mask did. An integer class has no NaN, so
    %   under a mask it gets filled values, and only GAPS tells them from data.
    %
    %   Options: Threads and Progress.
    %
    %   See also tsketch.compress, tsketch.load.
    [varargout{1:max(nargout, 1)}] = tsketch.internal.tsketch_mex('decompress', varargin{:});
end
