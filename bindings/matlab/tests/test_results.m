function tests = test_results()
    tests = localfunctions();
end

function t_svd_equals_the_truncated_svd_of_each_transformed_slice()
    L = complex_randn(4);
    for pair = {'dct', 'dft', L; dct_matrix(4), fft(eye(4)), L}
        for A = {complex_randn(9, 7, 4), randn(9, 7, 4)}
            F = tsketch.approximate(A{1}, 3, 'Method', 't-svd', 'Transform', pair{1});
            best = along_tubes(pair{2}, A{1});
            for i = 1:4
                [U, S, V] = svd(best(:, :, i));
                best(:, :, i) = U(:, 1:3) * S(1:3, 1:3) * V(:, 1:3)';
                assert_close(F.Q{i} * F.C{i} * F.P{i}', best(:, :, i));
            end
            B = tsketch.reconstruct(F);
            assert_close(B, along_tubes(inv(pair{2}), best));
            assert_close([F.relError, F.norm], [norm(A{1}(:) - B(:)) / norm(A{1}(:)), norm(A{1}(:))]);
        end
    end
end

function every_method_recovers_an_array_of_low_tubal_rank()
    A = tsketch.product(complex_randn(30, 2, 3), complex_randn(2, 20, 3));
    for method = {'auto', 'two-sided', 't-svd', 'rt-svd', 't-sketch'}
        assert_close(tsketch.reconstruct(tsketch.approximate(A, 3, 'Method', method{1})), A, 1e-8);
    end
end

function every_class_goes_in_and_comes_back()
    signed = randi([-100, 100], 6, 5, 3);
    for name = {'double', 'single', 'logical', 'uint8', 'uint16', 'uint32', 'uint64', ...
                'int8', 'int16', 'int32', 'int64'}
        A = cast(signed, name{1});
        F = tsketch.approximate(A, 5);
        assert({F.sourceClass, F.sourceComplex}, {name{1}, false});
        B = tsketch.reconstruct(F);
        assert(isa(B, 'single'), isa(A, 'single'));
        assert_close(B, A, 1e-5);
        if ~isfloat(A)
            assert(tsketch.reconstruct(F, 'Class', F.sourceClass), A);
        end
    end
end

function complex_single_stays_complex_single()
    A = single(complex_randn(6, 5, 3));
    F = tsketch.approximate(A, 5);
    B = tsketch.reconstruct(F);
    assert({class(F.Q{1}), class(B), F.sourceComplex}, {'single', 'single', true});
    assert_close(B, A, 1e-5);
    assert(class(tsketch.reconstruct(F, 'Class', 'double')), 'double');
end

function extents_of_one_and_compact_matrices_are_read_right()
    for A = {3, 2i, 1:5, (1:4)', reshape(1:3, 1, 1, 3), eye(40), (1 + 2i) * eye(40), ...
             single(1i) * eye(40, 'single'), find(magic(4) > 3)}
        F = tsketch.approximate(A{1}, 40);
        assert(F.shape, [size(A{1}, 1), size(A{1}, 2), size(A{1}, 3)]);
        assert_close(tsketch.reconstruct(F), full(A{1}), 1e-5);
    end
end

function tol_is_met_and_slices_of_rank_zero_survive()
    A = repmat(randn(12, 10), 1, 1, 4);
    for transform = {'dct', 'dft'}
        F = tsketch.approximate(A, 'Tol', 0.3, 'Transform', transform{1});
        assert(F.ranks(2:4), [0, 0, 0]);
        assert(size(F.Q{2}), [12, 0]);
        assert_close(tsketch.reconstruct(F), A, 0.3);
    end
end

function a_zero_array_has_a_zero_result()
    F = tsketch.approximate(zeros(5, 4, 3), 'Tol', 0.1);
    assert(tsketch.reconstruct(F), zeros(5, 4, 3));
    [U, S, V] = tsketch.svd(F);
    assert({size(U), size(S), size(V)}, {[5, 0, 3], [0, 0, 3], [4, 0, 3]});
    assert(size(tsketch.singularValues(F)), [0, 1]);
end

function each_option_reaches_the_library()
    A = randn(80, 70, 3);
    with = @(varargin) tsketch.approximate(A, 4, 'Method', 'two-sided', varargin{:});
    plain = with();
    for option = {'Transform', 'Operator', 'Pilot', 'Pilot', 'Safeguard', 'CoreSize', 'Oversample', ...
                  'PowerIters', 'Seed'; 'u', 'srht', 'none', A(:, :, 2), false, 15, int8(2), 1, 5}
        assert(~isequal(with(option{:}).C, plain.C), option{1});
        assert(with(option{:}, option{1}, []), plain);
    end
    assert(with('power_iters', 1), with('POWERITERS', 1));
    assert(~isequal(with('Seed', intmax('uint64')).C, with('Seed', intmax('uint64') - 1).C));
    assert(with('Seed', 2^63), with('Seed', bitshift(uint64(1), 63)));
end

function a_block_equals_that_part_of_the_whole()
    F = tsketch.approximate(randn(9, 8, 5), 3);
    B = tsketch.reconstruct(F);
    assert_close(tsketch.reconstruct(F, [2, 3, 4], [5, 2, 2]), B(2:6, 3:4, 4:5));
    assert_close(tsketch.reconstruct(F, [1, 1, 3], [9, 8]), B(:, :, 3));
    assert_close(tsketch.reconstruct(F, int32([9; 2; 4])), B(9, 2:end, 4:end));
    assert_close(tsketch.reconstruct(F, [], [2, 2, 2]), B(1:2, 1:2, 1:2));
end

function integer_output_is_rounded_and_clamped()
    F = tsketch.approximate([-7, 1.4; 1.6, 300], 2);
    assert(tsketch.reconstruct(F, 'Class', 'uint8'), uint8([0, 1; 2, 255]));
end

function an_output_shares_no_memory_with_earlier_arrays()
    before = {zeros(1), zeros(1, 4), false};
    first = tsketch.forward(3);
    tsketch.forward(1:4);
    tsketch.reconstruct(tsketch.approximate(true, 1), 'Class', 'logical');
    assert([before, {first, tsketch.forward(5), zeros(1)}], {0, [0, 0, 0, 0], false, 3, 5, 0}, 1e-14);
end

function truncating_the_exact_result_gives_the_exact_result()
    A = randn(12, 10, 3);
    F = tsketch.approximate(A, 10, 'Method', 't-svd');
    for goal = {{3}, {'Tol', 0.5}}
        expected = tsketch.approximate(A, goal{1}{:}, 'Method', 't-svd');
        assert_close(tsketch.reconstruct(tsketch.truncate(F, goal{1}{:})), tsketch.reconstruct(expected));
    end
end

function the_svd_form_multiplies_to_the_reconstruction()
    F = tsketch.approximate(complex_randn(9, 7, 4), 3, 'Transform', 'u');
    [U, S, V] = tsketch.svd(F);
    under = {'Transform', F.transformMatrix};
    B = tsketch.product(tsketch.product(U, S, under{:}), tsketch.transpose(V, under{:}), under{:});
    assert_close(B, tsketch.reconstruct(F));
    assert_close(tsketch.singularValues(F), diag(sqrt(sum(abs(S).^2, 3))));
end

function compare_and_psnr_follow_their_formulas()
    A = randi(200, 9, 8, 3, 'uint8');
    F = tsketch.approximate(A, 2);
    B = tsketch.reconstruct(F);
    [a, d] = deal(double(A(:)), double(A(:)) - B(:));
    for approximation = {B, F}
        assert_close(tsketch.compare(A, approximation{1}), norm(d) / norm(a));
        assert_close(tsketch.psnr(A, approximation{1}), 10 * log10(max(a)^2 / mean(d.^2)));
    end
    assert_close(tsketch.compare(A(2:5, :, 3), F, [2, 1, 3]), tsketch.compare(A(2:5, :, 3), B(2:5, :, 3)));
end

function archives_and_mat_files_keep_a_result_bit_for_bit()
    [folder, cleanup] = scratch_folder();
    archive = fullfile(folder, ['r', char([195, 169]), 'sultat 100%s.npz']);
    for transform = {'dct', 'dft', 'u', complex_randn(4)}
        F = tsketch.approximate(single(randn(9, 7, 4)), 3, 'Transform', transform{1});
        tsketch.save(F, archive);
        assert(isfile(archive));
        assert(tsketch.load(archive), F);
        assert(tsketch.fromBytes(tsketch.toBytes(F)), F);
        save('-v7', fullfile(folder, 'f.mat'), 'F');
        assert(tsketch.reconstruct(load(fullfile(folder, 'f.mat')).F), tsketch.reconstruct(F));
    end
end

function a_tilde_is_the_home_folder()
    [folder, cleanup] = scratch_folder();
    home = getenv('HOME');
    restore = onCleanup(@() setenv('HOME', home));
    setenv('HOME', folder);
    tsketch.save(tsketch.approximate(1, 1), '~/f.npz');
    assert(isfile(fullfile(folder, 'f.npz')));
end

function the_library_names_its_version_and_its_blas()
    assert(regexp(tsketch.version(), '^\d+\.\d+\.\d+$'), 1);
    info = tsketch.blasInfo();
    assert(~isempty(info.name) && ischar(info.kernel) && info.threads >= 1);
end

function every_function_has_help_and_a_place_in_the_contents()
    package = fullfile(fileparts(mfilename('fullpath')), '..', 'toolbox', '+tsketch');
    contents = fileread(fullfile(package, 'Contents.m'));
    names = setdiff(strrep({dir(fullfile(package, '*.m')).name}, '.m', ''), 'Contents');
    assert(~isempty(names));
    for name = names
        assert(strtok(get_help_text(['tsketch.', name{1}])), upper(name{1}));
        assert(~isempty(strfind(contents, name{1})), name{1});
    end
end
