function F = fromBytes(varargin)
    % FROMBYTES  Read a result from an archive in a uint8 vector.
    %
    %   F = tsketch.fromBytes(BYTES)
    %
    %   See also tsketch.toBytes, tsketch.load.
    F = tsketch.internal.tsketch_mex('fromBytes', varargin{:});
end
