function tests = test_streams()
    tests = localfunctions();
end

function shuffled_blocks_and_merged_parts_give_the_result_of_the_whole()
    A = complex_randn(20, 16, 5);
    options = {'Pilot', A(:, :, 1), 'Transform', 'dft', 'Seed', 3};
    s = tsketch.Sketch(size(A), 3, 'Complex', true, options{:});
    t = tsketch.Sketch.fromBytes(s.toBytes());
    for i = randperm(5)
        s.add(A(8:end, :, i), [8, 1, i]);
    end
    t.add(A(1:7, 5:end, :), [1, 5]);
    t.add(A(1:7, 1:4, :), [1, 1, 1], 'Threads', 1);
    s.merge(t);
    whole = tsketch.approximate(A, 3, 'Method', 'two-sided', options{:});
    assert_close(tsketch.reconstruct(s.finalize()), tsketch.reconstruct(whole), 1e-8);
end

function an_open_sketch_grows_scales_and_resumes()
    [folder, cleanup] = scratch_folder();
    A = randi(255, 12, 2) * randi([0, 1], 2, 10);
    s = tsketch.Sketch([12, 10, Inf], 2, 'Class', 'uint16');
    assert({s.shape, s.open, s.rank}, {[12, 10, 0], true, 2});
    assert({s.sourceClass, s.sourceComplex}, {'uint16', false});
    s.add(uint16(A), [1, 1, 1]);
    assert_close(tsketch.reconstruct(s.finalize()), A);
    s.scale(0.5);
    s.save(fullfile(folder, 's.npz'));
    t = tsketch.Sketch.load(fullfile(folder, 's.npz'));
    t.add(A, [1, 1, 2]);
    assert({s.shape, t.shape}, {[12, 10, 1], [12, 10, 2]});
    assert_close(tsketch.reconstruct(t.finalize()), cat(3, A / 2, A));
end

function summing_states_equals_merging()
    for name = {'double', 'single'}
        s = tsketch.Sketch([9, 8, 2], 2, 'Class', name{1});
        t = tsketch.Sketch([9, 8, 2], 2, 'Class', name{1});
        s.add(randn(9, 8), [1, 1, 1]);
        t.add(randn(9, 8), [1, 1, 2]);
        tsketch.checkSignatures(s.signature(), t.signature());
        total = s.state() + t.state();
        assert(class(total), name{1});
        s.merge(t);
        t.setState(total);
        assert_close(tsketch.reconstruct(t.finalize()), tsketch.reconstruct(s.finalize()), 1e-4);
    end
end

function what_a_sketch_refuses_leaves_it_as_it_was()
    s = tsketch.Sketch([9, 8, 2], 2);
    s.add(randn(9, 8), [1, 1, 1]);
    before = s.state();
    other = tsketch.Sketch([9, 8, 2], 2, 'Seed', 1);
    assert_fails(@() s.add(ones(9, 8), [1, 1, 3]), 'tsketch:value', 'offset(1, 1, 3)');
    assert_fails(@() s.add(ones(9, 8), [0, 1, 1]), 'tsketch:value', 'offset(1) is 0');
    assert_fails(@() s.add([1, NaN], [1, 1, 1]), 'tsketch:value', '(1, 2, 1) is NaN');
    assert_fails(@() s.add(1, [1, 1, 1, 2]), 'tsketch:value', 'the 3 axes');
    assert_fails(@() s.add(1i, [1, 1, 1]), 'tsketch:type', 'complex');
    assert_fails(@() s.add(1), 'tsketch:usage', 'offset is missing');
    assert_fails(@() s.scale(NaN), 'tsketch:value', 'finite');
    assert_fails(@() s.merge(other), 'tsketch:value', 'seed');
    assert_fails(@() s.merge(5), 'tsketch:type', 'tsketch.Sketch');
    assert_fails(@() tsketch.checkSignatures(s.signature(), other.signature()), 'tsketch:value', 'seed');
    assert_fails(@() s.setState([before; 0]), 'tsketch:type', sprintf('%d x 1 double', numel(before)));
    assert_fails(@() s.setState(single(before)), 'tsketch:type', 'x 1 double');
    assert_fails(@() s.setState([0; Inf; before(3:end)]), 'tsketch:value', 'state(2)');
    assert(s.state(), before);
end

function passes_come_within_a_decibel_of_the_t_svd()
    A = tsketch.product(randn(30, 20, 3) .* 0.7.^(1:20), randn(20, 25, 3));
    passes = tsketch.Passes(size(A), 4);
    assert_fails(@() passes.finish(), 'tsketch:value', 'still open');
    count = 0;
    while ~passes.done
        worker = tsketch.Passes.fromBytes(passes.toBytes());
        tsketch.checkSignatures(passes.signature(), worker.signature());
        worker.add(A(:, 11:end, :), [1, 11, 1]);
        passes.add(A(:, 1:10, :), [1, 1, 1]);
        passes.setState(passes.state() + worker.state());
        passes.advance();
        count = count + 1;
    end
    assert(passes.completed, count);
    best = tsketch.approximate(A, 4, 'Method', 't-svd');
    assert(tsketch.psnr(A, passes.finish()) > tsketch.psnr(A, best) - 1);
    assert_fails(@() passes.finish(), 'tsketch:value', 'taken');
end

function passes_meet_a_tolerance()
    A = complex_randn(14, 12, 3);
    passes = tsketch.Passes(size(A), 'Tol', 0.4, 'Complex', true);
    while ~passes.done
        passes.add(A, [1, 1, 1]);
        passes.advance();
    end
    assert_close(tsketch.reconstruct(passes.finish()), A, 0.4);
end

function a_deleted_object_stays_dead_when_others_are_made()
    for make = {@() tsketch.Sketch([4, 4, 2], 1), @() tsketch.Passes([4, 4, 2], 1)}
        object = make{1}();
        alias = object;
        delete(object);
        delete(object);
        successor = make{1}();
        assert_fails(@() alias.add(1, [1, 1, 1]), 'tsketch:handle', 'deleted');
        assert_fails(@() alias.state(), 'tsketch:handle', 'deleted');
        assert(~any(successor.state()));
    end
end

function a_forged_handle_is_an_error()
    live = tsketch.Sketch([4, 4, 2], 1);
    passes = tsketch.Passes([4, 4, 2], 1);
    for id = {[], 0, uint64(0), uint64(12345), 'x', {}, [live.Id, live.Id], live.Id + 1000, passes.Id}
        forged = tsketch.Sketch();
        forged.Id = id{1};
        assert_fails(@() forged.finalize(), 'tsketch:handle', 'no live tsketch.Sketch');
        assert_fails(@() live.merge(forged), 'tsketch:handle', 'no live tsketch.Sketch');
    end
    assert(live.shape, [4, 4, 2]);
end
