function R = complete(varargin)
    % COMPLETE  Fill the gaps of A, so that its differences along smooth dimensions have a low tubal rank.
    %
    %   R = tsketch.complete(A) fills the NaNs of A. The observed entries come back unchanged.
    %
    %   R = tsketch.complete(A, NAME, VALUE) sets options. [] is the default.
    %
    %     Missing    what marks a gap: NaN (default), another number, or a logical array that is true there
    %     Smooth     the dimensions along which neighbours resemble each other, or 'none' for the plain
    %                nuclear norm; by default the data decides
    %     Transform  'u' (default), which is learned at each step, 'dct', 'dft' or a multiple of a unitary
    %                matrix; or a cell array with one for each tube dimension
    %     SliceAxes  the two dimensions of a slice; by default [1 2], or others that serve better
    %     Tol        solve the convex problem to this tolerance; by default stop when nothing improves
    %     MaxSteps   100 by default, and 1000 with Tol. A stop there gives the warning tsketch:notConverged.
    %     Seed       chooses the entries for holdoutError
    %
    %   Threads and Progress are as in tsketch.approximate. R is a plain struct:
    %
    %     tensor             the filled array
    %     outliers           [] here; see tsketch.robustPca
    %     steps, converged   how many steps were taken, and whether they were enough
    %     holdoutError       the relative error on a few observed entries hidden until the last steps
    %     smooth, sliceAxes  the dimensions that were used
    %
    %   See also tsketch.robustPca, tsketch.shrink.
    R = tsketch.internal.recover('complete', varargin{:});
end
