function r = tubalRank(varargin)
    % TUBALRANK  r = sum(s > Rtol * s(1)), where s = tsketch.singularValues(A).
    %
    %   r = tsketch.tubalRank(A)
    %   r = tsketch.tubalRank(A, 'Rtol', T), whose default is as in tsketch.pinv.
    %
    %   Options: Transform, SliceAxes, Threads and Progress, as in tsketch.product.
    %
    %   See also tsketch.singularValues.
    r = tsketch.internal.tsketch_mex('tubalRank', varargin{:});
end
