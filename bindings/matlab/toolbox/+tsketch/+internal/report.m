function answer = report(callback, fraction)
    % REPORT  Call a progress callback for the MEX file: true to go on, false to cancel, or what it threw.
    try
        % Asks for no output, so that any function will do, but receives one if it is offered.
        offered = {};
        [offered{1:0}] = callback(fraction);
        answer = isempty(offered) || ~(islogical(offered{1}) && isequal(offered{1}, false));
    catch exception
        answer = exception;
    end
end
