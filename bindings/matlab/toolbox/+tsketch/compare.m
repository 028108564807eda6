function [relError, decibels] = compare(varargin)
    % COMPARE  relError = norm(A(:) - B(:)) / norm(A(:)), and the PSNR.
    %
    %   [relError, decibels] = tsketch.compare(A, B) measures the array B against the original A.
    %   [relError, decibels] = tsketch.compare(A, F) measures a result, without forming its array.
    %   [relError, decibels] = tsketch.compare(A, F, OFFSET) takes A as the block that starts at OFFSET.
    %
    %   The gaps of a result are left out, whatever A holds there.
    %
    %   Options: Threads and Progress.
    %
    %   See also tsketch.psnr.
    [relError, decibels] = tsketch.internal.tsketch_mex('compare', varargin{:});
end
