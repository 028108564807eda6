function varargout = compress(varargin)
    % COMPRESS  norm(A(:) - B(:)) <= T * norm(A(:)) for B = tsketch.decompress(bytes): a compact archive.
    %
    %   bytes = tsketch.compress(A, T) is a uint8 column of rounded, entropy-coded factors. T holds after
    %   rounding to the class of A, and bounds no single entry. Where factors do not pay, A is stored without
    %   loss.
    %
    %   tsketch.compress(A, T, 'File', FILE) replaces FILE atomically with the archive, and returns nothing.
    %
    %   The other options are Transform, SliceAxes, Missing, Seed, Threads and Progress, as in
    %   tsketch.approximate. Transform is 'u' by default, and a matrix must be a multiple of a unitary one.
    %
    %   tsketch.load and tsketch.fromBytes open the archive as an ordinary result.
    %
    %   See also tsketch.decompress.
    [varargout{1:nargout}] = tsketch.internal.tsketch_mex('compress', varargin{:});
end
