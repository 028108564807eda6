function M = with_values(rule, M)
    % WITH_VALUES  The matrix with the singular vectors of M, and RULE of the column of its singular values.
    [U, S, V] = svd(M, 'econ');
    M = U * diag(rule(diag(S))) * V';
end
