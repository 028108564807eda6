function R = recover(varargin)
    % RECOVER  Run the solver of tsketch.complete or tsketch.robustPca, and warn if it was stopped.
    R = tsketch.internal.tsketch_mex(varargin{:});
    if ~R.converged
        warning('tsketch:notConverged', ...
                'the solver stopped after %d steps, before it converged; raise MaxSteps', R.steps);
    end
end
