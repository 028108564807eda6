function R = robustPca(varargin)
    % ROBUSTPCA  A = R.tensor + R.outliers: an array like that of tsketch.complete, and sparse outliers.
    %
    %   R = tsketch.robustPca(A) also fills gaps, at which R.outliers is 0. R.holdoutError is NaN.
    %
    %   R = tsketch.robustPca(A, 'Weight', W) sets what an outlier costs beside the nuclear norm; a lower W
    %   finds more of them. The default is 1 / sqrt(c * max(m, n)), with c as in tsketch.nuclearNorm.
    %
    %   The other options, and the fields of R, are those of tsketch.complete.
    %
    %   See also tsketch.complete, tsketch.shrink.
    R = tsketch.internal.recover('robustPca', varargin{:});
end
