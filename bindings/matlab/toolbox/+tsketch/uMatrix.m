function L = uMatrix(varargin)
    % UMATRIX  L = U', where U has the left singular vectors of reshape(A, [], p).'.
    %
    %   L = tsketch.uMatrix(A) is the p x p matrix of the transform 'u'. That transform depends on the data,
    %   so the algebra takes it in this form: tsketch.product(A, B, 'Transform', L).
    %
    %   With several tube dimensions L is a cell array, with the matrix of each one's own unfolding.
    %
    %   Options: SliceAxes, Threads and Progress.
    %
    %   See also tsketch.product, tsketch.forward.
    L = tsketch.internal.tsketch_mex('uMatrix', varargin{:});
end
