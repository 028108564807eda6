function text = version(varargin)
    % VERSION  The library's version, as 'major.minor.patch'.
    %
    %   text = tsketch.version()
    %
    %   See also tsketch.blasInfo.
    text = tsketch.internal.tsketch_mex('version', varargin{:});
end
