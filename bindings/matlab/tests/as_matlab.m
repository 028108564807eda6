function as_matlab()
    % AS_MATLAB  Test the MEX file as it is built for MATLAB, with Octave as its host. Only real arrays can be
    %   tested so, because Octave 7 allocates too little for a complex one.
    tests = localfunctions();
    run_all(cellfun(@func2str, tests, 'UniformOutput', false), tests);
end

function arrays_of_any_order_and_masks_come_back()
    A = randn(3, 6, 5, 2);
    gaps = reshape(1:numel(A), size(A)) == 7;
    F = matlab_mex('approximate', A, 5, 'SliceAxes', [2, 3], 'Missing', gaps, 'Threads', 1);
    B = matlab_mex('reconstruct', F, 'Threads', 1);
    assert({F.missing, isnan(B)}, {gaps, gaps});
    assert_close(B(~gaps), A(~gaps), 1e-6);
end

function a_pending_interrupt_ends_a_call_that_has_no_callback()
    setenv('INTERRUPT_PENDING', '1');
    restore = onCleanup(@() unsetenv('INTERRUPT_PENDING'));
    assert_fails(@() matlab_mex('svd', magic(4), 'Threads', 1), 'tsketch:cancelled', 'interrupted');
end

function the_default_threads_are_those_of_the_host()
    % No call takes a limit of 0, so the error shows where the limit came from.
    [folder, cleanup] = scratch_folder();
    file = fopen(fullfile(folder, 'maxNumCompThreads.m'), 'w');
    fprintf(file, 'function n = maxNumCompThreads()\nn = 0;\nend\n');
    fclose(file);
    warning('off', 'Octave:shadowed-function', 'local');
    addpath(folder);
    cellfun(@unsetenv, {'TSKETCH_NUM_THREADS', 'OMP_NUM_THREADS'});
    assert_fails(@() matlab_mex('tubalRank', magic(4)), 'tsketch:value', 'threads is 0');
    assert(matlab_mex('tubalRank', magic(4), 'Threads', 1), 3);
    setenv('TSKETCH_NUM_THREADS', '1');
    assert(matlab_mex('tubalRank', magic(4)), 3);
    rmpath(folder);
end
