function energy = tailEnergy(varargin)
    % TAILENERGY  energy = sum(s(K + 1:end).^2), where s = tsketch.singularValues(A).
    %
    %   energy = tsketch.tailEnergy(A, K) is the squared error of the t-SVD truncated at rank K.
    %
    %   Options: Transform, SliceAxes, Threads and Progress, as in tsketch.product.
    %
    %   See also tsketch.singularValues.
    energy = tsketch.internal.tsketch_mex('tailEnergy', varargin{:});
end
