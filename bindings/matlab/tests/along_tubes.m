function B = along_tubes(L, A, dimension)
    % ALONG_TUBES  The matrix L times every tube of A along a dimension, by default the third.
    if nargin < 3
        dimension = 3;
    end
    order = [setdiff(1:max(ndims(A), dimension), dimension), dimension];
    A = permute(A, order);
    B = ipermute(reshape(reshape(A, [], size(L, 2)) * L.', size(A)), order);
end
