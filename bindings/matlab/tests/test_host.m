function tests = test_host()
    tests = localfunctions();
end

function clearing_keeps_sketches_alive_and_exit_is_silent()
    [status, output] = session({
                                's = tsketch.Sketch([4 3 2], 3); s.add(7, [1 1 1]);'
                                'clear mex; clear functions; clear -f tsketch.internal.tsketch_mex'
                                'F = s.finalize(''Progress'', @(f) evalin(''base'', ''clear functions''));'
                                'disp(tsketch.reconstruct(F, [1 1 1], [1 1 1], ''Class'', ''int8''))'
                                'clear all; passes = tsketch.Passes([4 3 2], 1); disp(passes.completed)'
                                'global kept; kept = tsketch.Sketch([4 3 2], 1);'
                               });
    assert({status, output}, {0, '70'});
end

function ctrl_c_in_a_callback_ends_the_call_and_leaks_nothing()
    interrupted = 'tsketch.approximate(A, endless{:}, ''Progress'', @interrupt); disp(''finished'')';
    [status, output] = session({
                                endless_call()
                                'function interrupt(f), if f > 0, kill(getpid(), 2); pause(100); end, end'
                                interrupted
                                'resident = memory().ram_used_octave; before = heap_bytes();'
                                interrupted
                                interrupted
                                'disp(heap_bytes() - before < 1e4)'
                                'disp(memory().ram_used_octave - resident < sizeof(A))'
                                'disp(tsketch.tubalRank(magic(4)))'
                               });
    assert({status, output}, {0, '113'});
end

function ctrl_c_ends_a_call_that_has_no_callback()
    [status, output] = session({
                                endless_call()
                                'tsketch.version(); command = sprintf(''sleep 0.3; kill -INT %d'', getpid());'
                                'system(command, false, ''async''); tsketch.approximate(A, endless{:});'
                                'disp(tsketch.tubalRank(magic(4)))'
                               });
    assert({status, output}, {0, '3'});
end

function exit_in_a_callback_is_an_ordinary_exit()
    [status, output] = session({
                                endless_call()
                                'function leave(f), if f > 0, exit(5); end, end'
                                'tsketch.approximate(A, endless{:}, ''Progress'', @leave);'
                               });
    assert({status, output}, {5, ''});
end

function the_blas_of_the_host_does_not_capture_our_calls()
    preload = sprintf('LD_PRELOAD="%s"', fullfile(fileparts(which('heap_bytes')), 'host_blas.so'));
    [status, output] = session({
                                'A = rand(60, 50, 3); Z = single(A + 1i * A);'
                                'for m = {''auto'', ''two-sided'', ''t-svd''}'
                                '  tsketch.reconstruct(tsketch.approximate(A, 9, ''Method'', m{1}));'
                                '  tsketch.reconstruct(tsketch.approximate(Z, 9, ''Method'', m{1}));'
                                'end'
                                'disp(''ours''); fflush(stdout); rand(50) * rand(50); disp(''theirs'')'
                               }, preload);
    assert({status, output}, {42, 'ours'});
end

function a_moved_package_uses_the_library_inside_it()
    [folder, cleanup] = scratch_folder();
    moved = fullfile(folder, 'another place');
    copyfile(fileparts(fileparts(which('tsketch.approximate'))), moved);
    [status, output] = session({
                                'disp(tsketch.tubalRank(magic(4))); maps = fileread(''/proc/self/maps'');'
                                'disp(any(strfind(maps, ''another place/+tsketch/+internal/libtsketch.so'')))'
                               }, '', moved);
    assert({status, output}, {0, '31'});
end

function text_may_be_a_string_object()
    % Octave has no class string, so a small one stands in for MATLAB's.
    [status, output] = session({
                                'file = fopen(''string.m'', ''w'');'
                                'fputs(file, "classdef string\nproperties\ntext\nend\nmethods\n");'
                                'fputs(file, "function s = string(text)\ns.text = text;\nend\n");'
                                'fputs(file, "function text = char(s)\ntext = s.text;\nend\nend\nend\n");'
                                'fclose(file); rehash();'
                                'F = tsketch.approximate(1, 1, string(''Transform''), string(''dft''));'
                                'disp(F.transform)'
                                'F = tsketch.approximate(1, 1, ''Transform'', string(char(''u'', ''dft'')));'
                                'disp([F.transform{:}])'
                               });
    assert({status, output}, {0, 'dftudft'});
end
