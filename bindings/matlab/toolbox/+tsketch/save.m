function save(varargin)
    % SAVE  Write a result as a .npz archive, which tsketch opens in every language.
    %
    %   tsketch.save(F, FILE) replaces FILE atomically, so a failure leaves the old file whole.
    %
    %   See also tsketch.load, tsketch.toBytes.
    tsketch.internal.tsketch_mex('save', varargin{:});
end
