function run_all(names, tests)
    % RUN_ALL  Call each function, count the outcomes, and exit with 1 if any has failed or warned.
    failed = 0;
    for i = 1:numel(tests)
        rng(1);
        lastwarn('');
        try
            tests{i}();
            assert(isempty(lastwarn()), 'it warned: %s', lastwarn());
        catch failure
            failed = failed + 1;
            fprintf('FAILED %s: %s\n', names{i}, failure.message);
            arrayfun(@(frame) fprintf('    %s:%d\n', frame.name, frame.line), failure.stack);
        end
    end
    fprintf('octave: %d passed, %d failed\n', numel(tests) - failed, failed);
    exit(failed > 0 || isempty(tests));
end
