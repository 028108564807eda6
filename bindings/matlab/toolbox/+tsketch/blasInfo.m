function info = blasInfo(varargin)
    % BLASINFO  The BLAS that tsketch uses.
    %
    %   info = tsketch.blasInfo() has the fields name, kernel and threads.
    %
    %   See also tsketch.version.
    info = tsketch.internal.tsketch_mex('blasInfo', varargin{:});
end
