function line = endless_call()
    % ENDLESS_CALL  Defines A, and the arguments with which tsketch.approximate runs for minutes on it.
    line = 'A = rand(1000, 1000, 4); endless = {490, ''Method'', ''two-sided'', ''PowerIters'', 1000};';
end
