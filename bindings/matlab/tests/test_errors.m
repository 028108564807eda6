function tests = test_errors()
    tests = localfunctions();
end

function bad_calls_raise_an_identifier_and_name_the_cause()
    for row = bad_calls()'
        assert_fails(row{1}, ['tsketch:', row{2}], row{3});
    end
end

function progress_runs_from_zero_to_one_whatever_the_callback_returns()
    A = randn(20, 15, 3);
    F = tsketch.approximate(A, 2);
    show = @(fraction) fprintf('%g ', fraction);
    for call = {@(f) tsketch.approximate(A, 2, 'Progress', f), @(f) tsketch.reconstruct(F, 'Progress', f), ...
                @(f) tsketch.qr(A, 'Progress', f)}
        seen = sscanf(evalc('call{1}(show);'), '%g');
        assert(issorted(seen) && seen(1) == 0 && seen(end) == 1);
    end
    for answer = {true, 0, [], 'text', {false}, [false, false]}
        assert(tsketch.approximate(A, 2, 'Progress', @(fraction) answer{1}), F);
    end
end

function a_callback_cancels_with_false_and_its_errors_come_through()
    A = randn(20, 15, 3);
    assert_fails(@() tsketch.approximate(A, 2, 'Progress', @(f) false), 'tsketch:cancelled', 'cancel');
    assert_fails(@() tsketch.approximate(A, 2, 'Progress', @(f) f < 1), 'tsketch:cancelled', 'cancel');
    assert_fails(@() tsketch.svd(A, 'Progress', @(f) error('my:own', 'at %d%%', f)), 'my:own', 'at 0%');
end

function a_callback_may_call_tsketch_and_even_delete_the_sketch_at_work()
    s = tsketch.Sketch([9, 8, 2], 2);
    s.add(randn(9, 8, 2), [1, 1, 1]);
    F = s.finalize();
    assert(s.finalize('Progress', @(f) tsketch.reconstruct(F)), F);
    assert_fails(@() s.finalize('Progress', @(f) s.scale(2)), 'tsketch:value', 'in use');
    assert(s.finalize('Progress', @(f) delete(s)), F);
    assert_fails(@() s.finalize(), 'tsketch:handle', 'deleted');
end
