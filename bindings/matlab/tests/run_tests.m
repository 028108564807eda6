function run_tests(examples)
    % RUN_TESTS  Run the local functions of each test_*.m in Octave, and then the scripts in a folder.
    tests = {};
    for file = dir(fullfile(fileparts(mfilename('fullpath')), 'test_*.m'))'
        tests = [tests; feval(file.name(1:end - 2))];
    end
    names = cellfun(@func2str, tests, 'UniformOutput', false);
    for file = dir(fullfile(examples, '*.m'))'
        tests{end + 1} = @() run_example(fullfile(examples, file.name));
        names{end + 1} = file.name;
    end
    run_all(names, tests);
end

function run_example(file)
    [scratch, cleanup] = scratch_folder();
    previous = cd(scratch);
    back = onCleanup(@() cd(previous));
    run_quietly(file);
end

function run_quietly(file)
    evalc('source(file)');
end
