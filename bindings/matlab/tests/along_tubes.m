function B = along_tubes(L, A)
    % ALONG_TUBES  The matrix L times every tube of A.
    B = reshape(reshape(A, [], size(A, 3)) * L.', size(A));
end
