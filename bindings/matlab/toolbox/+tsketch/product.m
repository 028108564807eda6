function C = product(varargin)
    % PRODUCT  L(C)(:, :, i) = L(A)(:, :, i) * L(B)(:, :, i): the tensor product under the transform L.
    %
    %   C = tsketch.product(A, B) is m x n x p, for A of m x l x p and B of l x n x p.
    %   C = tsketch.product(A, B, 'Transform', 'dft') is the classical t-product.
    %
    %     Transform  'dct' (default), 'dft' or an invertible p x p matrix, such as tsketch.uMatrix(A); or a
    %                cell array with one of these for each tube dimension
    %     SliceAxes  the dimensions of a slice's rows and of its columns, in A, B and C; [1 2] by default
    %     Threads    the most threads to use; by default TSKETCH_NUM_THREADS, OMP_NUM_THREADS, or else
    %                maxNumCompThreads in MATLAB and all cores in Octave
    %     Progress   a function of the fraction done; it cancels the call by returning false
    %
    %   See also tsketch.transpose, tsketch.identity, tsketch.inverse, tsketch.forward.
    C = tsketch.internal.tsketch_mex('product', varargin{:});
end
