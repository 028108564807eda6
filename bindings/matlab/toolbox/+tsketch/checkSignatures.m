function checkSignatures(varargin)
    % CHECKSIGNATURES  Fail unless two signatures are equal, and name the first setting that differs.
    %
    %   tsketch.checkSignatures(OURS, THEIRS) takes the signature() of two sketches, or of two passes. Call
    %   it before you sum their states.
    %
    %   See also tsketch.Sketch, tsketch.Passes.
    tsketch.internal.tsketch_mex('checkSignatures', varargin{:});
end
