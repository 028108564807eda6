function F = load(varargin)
    % LOAD  Read a result from a .npz archive, bit for bit, or from a compact archive.
    %
    %   F = tsketch.load(FILE)
    %
    %   See also tsketch.save, tsketch.fromBytes.
    F = tsketch.internal.tsketch_mex('load', varargin{:});
end
