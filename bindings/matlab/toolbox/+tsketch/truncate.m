function G = truncate(varargin)
    % TRUNCATE  G = argmin |F - G| at a lower tubal rank, without the original array.
    %
    %   G = tsketch.truncate(F, K) lowers the rank to K.
    %   G = tsketch.truncate(F, 'Tol', T) keeps the fewest vectors that meet the relative error T.
    %
    %   Options: Threads and Progress.
    %
    %   See also tsketch.approximate.
    G = tsketch.internal.tsketch_mex('truncate', varargin{:});
end
