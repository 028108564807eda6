function tests = test_any_order()
    tests = localfunctions();
end

function t_svd_equals_the_definition_for_any_axes_and_transforms()
    L = complex_randn(3);
    dft = @(p) fft(eye(p));
    cases = {
             [6, 5, 4, 3], [1, 2], 'dft', {dft(4), dft(3)}
             [4, 6, 5], [2, 3], 'dct', {dct_matrix(4)}
             [3, 5, 2, 6], [4, 2], {L, 'dft'}, {L, dft(2)}
             [6, 5, 4, 1], [1, 2], {'dft', 'dct'}, {dft(4), 1}
             [2, 5, 1, 3, 2, 4, 1, 2], [6, 2], 'dft', {dft(2), 1, dft(3), dft(2), 1, dft(2)}
            };
    for row = cases'
        [shape, axes, transform, matrices] = row{:};
        for A = {randn(shape), complex_randn(shape)}
            F = tsketch.approximate(A{1}, 2, 'Method', 't-svd', 'SliceAxes', axes, 'Transform', transform);
            cut = @(M) with_values(@(s) s .* (s >= s(2)), M);
            [best, slices] = each_slice(cut, A{1}, matrices, axes);
            assert({F.shape, F.sliceAxes}, {shape, axes});
            assert_close(tsketch.reconstruct(F), best);
            assert_close(tsketch.compare(A{1}, F), norm(A{1}(:) - best(:)) / norm(A{1}(:)));
            for i = 1:size(slices, 3)
                assert_close(F.Q{i} * F.C{i} * F.P{i}', slices(:, :, i));
            end
            assert(tsketch.fromBytes(tsketch.toBytes(F)), F);
        end
    end
end

function ranks_and_factors_are_arrays_over_the_tube_dimensions()
    ranks = [1, 2, 3; 4, 0, 2];
    A = zeros(6, 5, 2, 3);
    for i = 1:6
        A(:, :, i) = randn(6, ranks(i)) * randn(ranks(i), 5);
    end
    F = tsketch.approximate(A, 'Tol', 1e-6, 'Method', 't-svd', 'Transform', {eye(2), eye(3)});
    assert({F.ranks, cellfun(@(C) size(C, 1), F.C)}, {ranks, ranks});
    assert({F.transform, F.transformMatrix}, {{'matrix', 'matrix'}, {eye(2), eye(3)}});
    G = tsketch.truncate(F, 2);
    assert(G.ranks, min(ranks, 2));
    [U, S, V] = tsketch.svd(F);
    assert_close(U(:, :, 2, 1) * S(:, :, 2, 1) * V(:, :, 2, 1)', A(:, :, 2, 1));
end

function a_block_has_the_dimensions_of_the_input()
    A = randn(4, 7, 6, 3);
    F = tsketch.approximate(A, 2, 'SliceAxes', [2, 3]);
    B = tsketch.reconstruct(F);
    assert_close(tsketch.reconstruct(F, [2, 1, 3, 2], [1, 7, 2, 2]), B(2, :, 3:4, 2:3));
    assert_close(tsketch.reconstruct(F, [3, 2]), B(3:4, 2:7, :, :));
    assert_close(tsketch.reconstruct(F, [1, 1, 1, 3, 1], [4, 7, 1, 1, 1]), B(:, :, 1, 3));
    part = A(:, :, 2, 3);
    assert_close(tsketch.compare(part, F, [1, 1, 2, 3]), tsketch.compare(part, B(:, :, 2, 3)));
end

function a_struct_without_the_fields_of_axes_and_gaps_is_a_result_and_joins_new_ones()
    [Q, P] = deal(orth(randn(5, 2)), orth(randn(4, 2)));
    saved = struct('shape', [5, 4, 2], 'ranks', [2, 2], 'relError', 0.1, 'norm', 9, 'estimated', false, ...
                   'stored', 44, 'transform', 'dct', 'transformMatrix', [], 'sourceClass', 'double', ...
                   'sourceComplex', false, 'Q', {{Q, Q}}, 'C', {{diag([3, 2]), diag([2, 1])}}, 'P', {{P, P}});
    expected = along_tubes(dct_matrix(2)', cat(3, Q * diag([3, 2]) * P', Q * diag([2, 1]) * P'));
    assert_close(tsketch.reconstruct(saved), expected);
    joined = [saved, tsketch.approximate(expected, 1, 'Method', 't-svd'), tsketch.truncate(saved, 1)];
    assert_close(tsketch.reconstruct(joined(2)), tsketch.reconstruct(joined(3)));
    named = tsketch.truncate(tsketch.approximate(expected, 2, 'SliceAxes', [1, 2]), 1);
    assert({named.sliceAxes, named.missing}, {[1, 2], []});
end

function the_algebra_acts_on_the_slices_that_slice_axes_names()
    under = {'SliceAxes', [4, 2], 'Transform', {'dft', 'dct'}};
    defined = @(action, A) each_slice(action, A, {fft(eye(3)), dct_matrix(2)}, [4, 2]);
    times = @(A, B) tsketch.product(A, B, under{:});
    A = complex_randn(3, 4, 2, 5);
    adjoint = tsketch.transpose(A, under{:});
    assert_close(adjoint, defined(@ctranspose, A));
    assert_close(times(adjoint, A), defined(@(M) M' * M, A));
    assert_close(tsketch.inverse(times(adjoint, A), under{:}), defined(@(M) inv(M' * M), A));
    assert_close(tsketch.pinv(A, under{:}), defined(@pinv, A));
    assert_close(tsketch.identity(4, [3, 2], under{:}), defined(@(M) eye(4), A));
    transformed = along_tubes(dct_matrix(2), fft(A, [], 1), 3);
    assert_close(tsketch.forward(A, under{:}), transformed);
    assert_close(tsketch.backward(transformed, under{:}), A);
    [Q, R] = tsketch.qr(A, under{:});
    assert_close(times(Q, R), A);

    % At rank 1, S loses its last dimension.
    [U, S, V] = tsketch.svd(A, 1, under{:});
    best = defined(@(M) with_values(@(s) s .* (s == s(1)), M), A);
    assert_close(times(times(U, S), tsketch.transpose(V, under{:})), best);
    assert_close(tsketch.tailEnergy(A, 1, under{:}), norm(A(:) - best(:))^2);
    assert_close(norm(tsketch.singularValues(A, under{:})), norm(A(:)));
    assert(tsketch.tubalRank(best, under{:}), 1);
end

function each_tube_dimension_has_its_own_u_matrix()
    A = randn(3, 5, 4, 2);
    matrices = tsketch.uMatrix(A, 'SliceAxes', [2, 3]);
    for pair = [matrices; {reshape(A, 3, []), reshape(A, [], 2).'}]
        assert_close(pair{1} * (pair{2} * pair{2}') * pair{1}', diag(svd(pair{2}).^2));
    end
end

function streams_take_blocks_whose_last_dimensions_were_dropped()
    A = randn(3, 12, 10, 2);
    options = {'SliceAxes', [2, 3], 'Transform', {'dct', 'dft'}};
    s = tsketch.Sketch([Inf, 12, 10, 2], 3, options{:});
    s = tsketch.Sketch.fromBytes(s.toBytes());
    s.add(A(:, :, 1, 1), [1, 1]);
    s.add(A(:, :, 2:end, 1), [1, 1, 2]);
    s.add(A(:, :, :, 2), [1, 1, 1, 2, 1]);
    assert({s.shape, s.sliceAxes, s.open}, {size(A), [2, 3], true});
    whole = tsketch.approximate(A, 3, 'Method', 'two-sided', 'Pilot', 'none', options{:});
    assert_close(tsketch.reconstruct(s.finalize()), tsketch.reconstruct(whole), 1e-8);

    A = permute(A, [1, 2, 4, 3]);
    passes = tsketch.Passes(size(A), 'Tol', 0.4, 'SliceAxes', [2, 4]);
    while ~passes.done
        worker = tsketch.Passes.fromBytes(passes.toBytes());
        passes.add(A(:, :, :, 1), [1, 1]);
        worker.add(A(:, :, :, 2), [1, 1, 1, 2]);
        worker.add(A(:, :, :, 3:end), [1, 1, 1, 3]);
        passes.setState(passes.state() + worker.state());
        passes.advance();
    end
    assert_close(tsketch.reconstruct(passes.finish()), A, 0.4);
end

function entries_equal_the_dense_array_that_accumarray_makes()
    shape = [3, 9, 8, 2];
    subs = ceil(rand(300, 4) .* shape);
    values = complex_randn(300, 1);
    make = @() tsketch.Sketch(shape, 2, 'SliceAxes', [3, 2], 'Complex', true);
    [s, dense] = deal(make(), make());
    s.addEntries(subs, values.');
    s.addEntries(uint8(subs(1:9, :)), 5);
    s.addEntries([], []);
    dense.add(accumarray(subs, values, shape) + accumarray(subs(1:9, :), 5, shape), [1, 1]);
    assert_close(s.state(), dense.state());

    before = s.state();
    assert_fails(@() s.addEntries([1, 1, 1, 1; 3, 10, 8, 2], 1), 'tsketch:value', '(2) has the index(3, 10,');
    assert_fails(@() s.addEntries([1, 1, 1, 1; 1, 1, 0, 1], 1), 'tsketch:value', 'subs(2, 3) is 0');
    assert_fails(@() s.addEntries([1, 1, 1], 1), 'tsketch:type', 'row of 4 subscripts');
    assert_fails(@() s.addEntries(subs, [1, 2]), 'tsketch:type', 'each of the 300 rows');
    assert(s.state(), before);
end

function a_sparse_matrix_goes_in_by_find()
    S = sparse(randn(30, 1) .* (rand(30, 1) < 0.4)) * sparse(randn(1, 20));
    [i, j, v] = find(S);
    s = tsketch.Sketch(size(S), 2);
    s.addEntries([i, j], v);
    assert_close(tsketch.reconstruct(s.finalize()), full(S), 1e-8);
end

function the_memory_needed_follows_the_route_and_the_class()
    needed = @(varargin) tsketch.memoryNeeded([50, 2000, 2000, 3], 10, 'SliceAxes', [2, 3], varargin{:});
    [entries, factors] = deal(50 * 2000^2 * 3, 150 * 4000 * 10);
    assert(needed() > 8 * entries && needed('Complex', true) > 16 * entries);
    assert(needed('Class', 'single') > 4 * entries && needed('Class', 'single') < 0.6 * needed());
    for route = {'passes', 'sketch'}
        assert(needed('Route', route{1}) > 8 * factors && needed('Route', route{1}) < needed() / 4);
    end
end
