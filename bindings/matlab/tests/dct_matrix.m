function L = dct_matrix(p)
    % DCT_MATRIX  The orthonormal DCT-II, from its definition.
    L = sqrt(2 / p) * cos(pi * (0:p - 1)' * (0.5:p) / p);
    L(1, :) = 1 / sqrt(p);
end
