function F = approximate(varargin)
    % APPROXIMATE  L(A)(:, :, i) ~ Q{i} * C{i} * P{i}': an approximation of low tubal rank.
    %
    %   F = tsketch.approximate(A, K) approximates the m x n x p array A at tubal rank K. L transforms
    %   every tube A(i, j, :), and Q{i} and P{i} have orthonormal columns. A is dense: double or single,
    %   real or complex, or integer, or logical.
    %
    %   F = tsketch.approximate(A, 'Tol', T) meets the relative error T, with a rank for each slice.
    %
    %   A may have up to 8 dimensions. Two of them form a slice, and L acts along each of the others, the tube
    %   dimensions. Wherever a help text says m x n x p, m and n lie along those of a slice, and p stands
    %   for the others.
    %
    %   F = tsketch.approximate(..., NAME, VALUE) sets options. [] is the default.
    %
    %     Method      'auto' (default), 'two-sided', 't-svd', 'rt-svd' or 't-sketch'
    %     Transform   'dct' (default), 'dft', 'u' or an invertible p x p matrix; or a cell array with one
    %                 of these for each tube dimension
    %     SliceAxes   the dimensions of a slice's rows and of its columns; [1 2] by default
    %     Missing     what marks a gap: NaN, another number, or a logical array that is true there. K, T
    %                 and F.relError then refer to the other entries, and F.missing has the gaps.
    %     Operator    'gaussian' (default), 'srht', 'count' or 'sparse-sign'
    %     Pilot       'first', 'mean', 'none' or an m x n matrix, which guides the operators
    %     Safeguard   false makes 'two-sided' the paper's method to the letter
    %     CoreSize    the width of the core sketch; 2 K + 1 by default
    %     Oversample  work at K plus this, then truncate
    %     PowerIters  the number of power iterations
    %     Seed        of the random operators; 0 by default
    %     Threads     the most threads to use; by default TSKETCH_NUM_THREADS, OMP_NUM_THREADS, or else
    %                 maxNumCompThreads in MATLAB and all cores in Octave
    %     Progress    a function of the fraction done; it cancels the call by returning false
    %
    %   F is a plain struct. F.relError is norm(A(:) - B(:)) / norm(A(:)) for B = tsketch.reconstruct(F),
    %   F.ranks has the rank of each slice, and F.Q, F.C and F.P are cell arrays of the factors. With
    %   several tube dimensions these four are arrays over those.
    %
    %   See also tsketch.reconstruct, tsketch.truncate, tsketch.svd, tsketch.Sketch, tsketch.Passes.
    F = tsketch.internal.tsketch_mex('approximate', varargin{:});
end
