function bytes = toBytes(varargin)
    % TOBYTES  The archive that tsketch.save would write, as a uint8 column.
    %
    %   bytes = tsketch.toBytes(F)
    %
    %   See also tsketch.fromBytes, tsketch.save.
    bytes = tsketch.internal.tsketch_mex('toBytes', varargin{:});
end
