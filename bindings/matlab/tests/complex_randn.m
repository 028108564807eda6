function A = complex_randn(varargin)
    A = complex(randn(varargin{:}), randn(varargin{:}));
end
