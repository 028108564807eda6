function overhead(file, m, n, p, rank)
    % OVERHEAD  Print the best of 7 times of tsketch.approximate, in seconds.
    %
    %   FILE holds the m x n x p doubles of an array, in column-major order. After `make mex`:
    %
    %     octave-cli -qf -p build/octave -p bindings/matlab/bench --eval "overhead('a.raw', 90, 80, 3, 10)"
    [source, problem] = fopen(file, 'r');
    if source < 0
        error('tsketch:io', '%s: %s', file, problem);
    end
    A = fread(source, Inf, 'double');
    fclose(source);
    A = reshape(A, m, n, p);
    best = Inf;
    for repeat = 1:7
        start = tic();
        F = tsketch.approximate(A, rank);
        best = min(best, toc(start));
        clear F;
    end
    fprintf('%.6f\n', best);
end
