function bytes = peak_growth(action)
    % PEAK_GROWTH  How far ACTION raises the resident memory of the process, at its peak.
    file = fopen('/proc/self/clear_refs', 'w');
    fprintf(file, '5');
    fclose(file);
    before = peak();
    action();
    bytes = peak() - before;
end

function bytes = peak()
    bytes = 1024 * str2double(regexp(fileread('/proc/self/status'), 'VmHWM:\s*(\d+)', 'tokens', 'once'));
end
