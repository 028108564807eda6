function tests = test_recovery()
    tests = localfunctions();
end

function shrink_and_the_norms_equal_the_definition_at_order_four()
    under = {'SliceAxes', [3, 1], 'Transform', {'dft', 'dct'}};
    defined = @(action, A) each_slice(action, A, {fft(eye(3)), dct_matrix(2)}, [3, 1]);
    for A = {randn(4, 3, 6, 2), complex_randn(4, 3, 6, 2)}
        [~, s] = defined(@svd, A{1});
        s = reshape(s, 4, 6);
        assert_close(tsketch.nuclearNorm(A{1}, under{:}), sum(s(:)) / 3);
        assert_close(tsketch.spectralNorm(A{1}, under{:}), max(s(:)));
        for pair = {3, 0:3, @sqrt; @(s) max(s - 3, 0), @(s) max(s - (0:3)', 0), @sqrt}
            [X, values] = tsketch.shrink(A{1}, pair{1}, under{:});
            assert_close(X, defined(@(M) with_values(pair{2}, M), A{1}));
            assert_close(values, pair{2}(s));
        end
    end
    assert(class(tsketch.shrink(single(A{1}), 1)), 'single');
end

function a_function_gets_a_column_for_each_slice_by_its_linear_index()
    A = randn(4, 5, 2, 3);
    X = tsketch.shrink(A, @(s) s .* (1:6), 'Transform', {eye(2), eye(3)});
    assert_close(X, A .* reshape(1:6, 1, 1, 2, 3));
end

function the_replacements_in_the_manual_equal_their_formulas()
    manual = fileread(fullfile(fileparts(mfilename('fullpath')), '..', '..', '..', 'docs', 'matlab.md'));
    code = regexp(manual, '### Shrinkage.*?```matlab\n[^\n]*\n(.*?)```', 'tokens', 'once');
    for n3 = [4, 5]
        Y = randn(6, 5, n3);
        eval(code{1});
        defined = @(rule) each_slice(@(M) with_values(rule, M), Y, {fft(eye(n3))});
        [~, s] = each_slice(@svd, Y, {fft(eye(n3))});
        assert_close(X, defined(@(s) max(s - rho, 0)));
        assert_close([nuclear, spectral], [sum(s(:)) / n3, max(s(:))]);
        assert_close([tnnX, trank], [sum(max(s(:) - rho, 0)) / n3, max(sum(s > rho))]);
        assert_close(weighted, defined(@(s) max(s - w(:), 0)));
        assert_close(partial, defined(@(s) [s(1:N); max(s(N + 1:end) - rho, 0)]));
        assert_close(reweighted, defined(@(s) max(s - rho * p ./ s.^(1 - p), 0)));
        cost = @(x, s) (x - s).^2 / 2 + rho * x.^p;
        cheapest = @(x, s) sum(x .* (cost(x, s) == min(cost(x, s), [], 2)), 2);
        assert_close(schatten, defined(@(s) cheapest(s * linspace(0, 1, 20001), s)), 1e-4);
        assert(any(s(:) < tau) && any(s(:) > tau));
    end
end

function complete_recovers_a_low_rank_and_keeps_what_was_observed()
    A = tsketch.product(randn(20, 1, 4), randn(1, 20, 4));
    gaps = rand(size(A)) < 0.2;
    holed = A;
    holed(gaps) = NaN;
    R = tsketch.complete(holed, 'Smooth', 'none', 'Transform', 'dct', 'Tol', 1e-6);
    assert_close(R.tensor, A, 1e-3);
    assert(R.tensor(~gaps), A(~gaps));
    assert({R.outliers, R.converged, R.smooth, R.sliceAxes}, {[], true, zeros(1, 0), [1, 2]});
end

function robust_pca_splits_off_the_outliers()
    A = tsketch.product(randn(20, 1, 4), randn(1, 20, 4));
    outliers = 5 * (rand(size(A)) < 0.02);
    given = permute(A + outliers, [3, 1, 2]);
    with = @(varargin) tsketch.robustPca(given, 'SliceAxes', [2, 3], 'Smooth', 'none', 'Transform', 'dct', ...
                                         'Tol', 1e-6, varargin{:});
    R = with();
    assert_close(R.tensor, permute(A, [3, 1, 2]), 1e-2);
    assert_close(R.tensor + R.outliers, given);
    assert({R.sliceAxes, R.holdoutError}, {[2, 3], NaN});
    assert_close(with('Weight', 10).tensor, given, 1e-4);
end

function smooth_dimensions_count_from_one_and_fill_a_lost_row()
    [x, y, t] = ndgrid(1:20, 1:16, 1:4);
    A = single(sin(x / 9 + y / 7 + t));
    holed = A;
    holed(8, :, :) = NaN;
    R = tsketch.complete(holed, 'Smooth', [2, 1]);
    assert({R.smooth, class(R.tensor)}, {[1, 2], 'single'});
    assert_close(R.tensor(8, :, :), A(8, :, :), 0.15);
end

function a_stop_at_max_steps_warns()
    A = tsketch.product(randn(20, 1, 4), randn(1, 20, 4));
    evalc('R = tsketch.robustPca(A, ''MaxSteps'', 2);');
    [message, identifier] = lastwarn('');
    assert({R.steps, R.converged, identifier}, {2, false, 'tsketch:notConverged'});
    assert(~isempty(strfind(message, 'after 2 steps')));
end

function a_callback_cancels_each_call()
    A = tsketch.product(randn(20, 1, 4), randn(1, 20, 4));
    holed = A;
    holed(1:7:end) = NaN;
    calls = {
             @tsketch.complete, {holed}
             @tsketch.robustPca, {A}
             @tsketch.nuclearNorm, {A}
             @tsketch.spectralNorm, {A}
             @tsketch.shrink, {A, 1}
             @tsketch.shrink, {A, @sqrt}
             @tsketch.compress, {A, 0.1}
             @tsketch.decompress, {tsketch.compress(A, 0.1)}
            };
    for call = calls'
        assert_fails(@() call{1}(call{2}{:}, 'Progress', @(f) false), 'tsketch:cancelled', 'cancel');
    end
end
