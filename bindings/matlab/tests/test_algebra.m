function tests = test_algebra()
    tests = localfunctions();
end

function dft_product_equals_block_circulant_product()
    for pair = {complex_randn(4, 3, 5), randn(4, 3, 4); complex_randn(3, 2, 5), randn(3, 2, 4)}
        [A, B] = pair{:};
        p = size(A, 3);
        C = zeros(4, 2, p);
        for i = 1:p
            for j = 1:p
                C(:, :, i) = C(:, :, i) + A(:, :, mod(i - j, p) + 1) * B(:, :, j);
            end
        end
        found = tsketch.product(A, B, 'Transform', 'dft');
        assert_close(found, C);
        assert(isreal(found), isreal(A));
    end
end

function dft_transpose_and_identity_are_the_classical_ones()
    A = complex_randn(4, 3, 5);
    assert_close(tsketch.transpose(A, 'Transform', 'dft'), conj(permute(A(:, :, [1, 5:-1:2]), [2, 1, 3])));
    assert_close(tsketch.identity(3, 2, 'Transform', 'dft'), cat(3, eye(3), zeros(3)));
end

function forward_and_backward_apply_the_matrix_of_the_transform()
    A = randn(4, 3, 5);
    diagonal = diag(complex_randn(5, 1));
    for pair = {'dct', 'dft', diagonal; dct_matrix(5), fft(eye(5)), diagonal}
        assert_close(tsketch.forward(A, 'Transform', pair{1}), along_tubes(pair{2}, A));
        assert_close(tsketch.backward(A, 'Transform', pair{1}), along_tubes(inv(pair{2}), A));
    end
end

function the_u_matrix_leaves_orthogonal_slices()
    for A = {complex_randn(6, 5, 3), single(randn(6, 5, 3))}
        slices = reshape(along_tubes(tsketch.uMatrix(A{1}), A{1}), [], 3);
        assert_close(slices' * slices, diag(svd(reshape(A{1}, [], 3)).^2), 1e-5);
    end
end

function inverse_and_pinv_act_on_each_transformed_slice()
    L = dct_matrix(3);
    for pair = {@tsketch.inverse, @tsketch.pinv; complex_randn(4, 4, 3), complex_randn(5, 3, 3)}
        X = along_tubes(L, pair{1}(pair{2}));
        A = along_tubes(L, pair{2});
        for i = 1:3
            assert_close(X(:, :, i), pinv(A(:, :, i)));
        end
    end
    assert_close(tsketch.pinv(diag([1, 1e-3]), 'Rtol', 1e-2), diag([1, 0]));
end

function qr_and_svd_are_thin_and_multiply_back()
    for A = {complex_randn(6, 4, 3), randn(4, 6, 2)}
        I = tsketch.identity(4, size(A{1}, 3));
        [Q, R] = tsketch.qr(A{1});
        assert_close(tsketch.product(Q, R), A{1});
        assert_close(tsketch.product(tsketch.transpose(Q), Q), I);
        [U, S, V] = tsketch.svd(A{1});
        assert_close(tsketch.product(tsketch.product(U, S), tsketch.transpose(V)), A{1});
        assert_close(tsketch.product(tsketch.transpose(V), V), I);
        assert_close(tsketch.svd(A{1}, 2), U(:, 1:2, :));
        assert_close(tsketch.svd(A{1}, 99), U);
    end
end

function singular_values_are_root_mean_squares_over_the_fourier_slices()
    A = randn(6, 4, 3);
    transformed = fft(A, [], 3);
    each = [svd(transformed(:, :, 1)), svd(transformed(:, :, 2)), svd(transformed(:, :, 3))];
    s = sqrt(mean(each.^2, 2));
    assert_close(tsketch.singularValues(A, 'Transform', 'dft'), s);
    assert_close(tsketch.tailEnergy(A, 1, 'Transform', 'dft'), sum(s(2:end).^2));
    assert_close(tsketch.tailEnergy(A, 0), sum(A(:).^2));
end

function tubal_rank_counts_the_values_above_rtol()
    assert(tsketch.tubalRank(tsketch.product(randn(8, 3, 4), randn(3, 7, 4))), 3);
    assert(tsketch.tubalRank(diag([1, 1e-3]), 'Rtol', 1e-2), 1);
end

function results_have_the_precision_of_the_operands()
    A = ones(2, 2, 2);
    assert(class(tsketch.product(single(A), single(A))), 'single');
    assert(class(tsketch.product(uint8(A), A > 0)), 'double');
    assert(class(tsketch.identity(2, 2, 'Class', 'single')), 'single');
end
