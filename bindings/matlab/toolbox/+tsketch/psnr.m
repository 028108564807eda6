function decibels = psnr(varargin)
    % PSNR  10 * log10(max(abs(A(:)))^2 / mean(abs(A(:) - B(:)).^2)), in decibels.
    %
    %   decibels = tsketch.psnr(A, B) takes the arguments of tsketch.compare. The original comes first, and
    %   the peak is its largest magnitude, not the largest value of its class.
    %
    %   See also tsketch.compare.
    [~, decibels] = tsketch.compare(varargin{:});
end
