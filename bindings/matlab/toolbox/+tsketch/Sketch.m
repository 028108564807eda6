classdef Sketch < tsketch.internal.Stream
    % SKETCH  sketch(A + B) = sketch(A) + sketch(B): one pass over an array that arrives in blocks.
    %
    %   s = tsketch.Sketch([M N P], K) is the sketch of a zero array, for tubal rank K. With P = Inf it
    %   grows by the slices that arrive. The size has up to 8 elements, with Inf for one tube dimension.
    %
    %   The options are Transform, SliceAxes, Operator, Safeguard, CoreSize, Oversample, Seed and Threads, as
    %   in tsketch.approximate, and
    %
    %     Pilot    an M x N matrix that resembles the slices, such as the first frame; 'none' by default
    %     Class    the class of the data; 'double' by default, and 'single' computes in single
    %     Complex  true if the data is complex
    %
    %   s.add(BLOCK, OFFSET)   adds an array whose first element has the subscripts OFFSET
    %   s.addEntries(SUBS, V)  adds the entries of a sparse array
    %   s.scale(C)             multiplies the array so far by C, to forget old data
    %   s.merge(OTHER)         adds a sketch of the same shape, options, seed and pilot
    %   F = s.finalize()       the result so far; the sketch can go on
    %   s.save(FILE)           for s = tsketch.Sketch.load(FILE)
    %   s.toBytes()            for s = tsketch.Sketch.fromBytes(BYTES)
    %   s.state(), s.setState(VALUES), s.signature()   merge by summing plain columns
    %
    %   It is a handle: t = s names the same sketch.
    %
    %   See also tsketch.Passes, tsketch.approximate, tsketch.checkSignatures.

    properties (Dependent, SetAccess = private)
        shape          % the size so far
        sliceAxes
        open           % whether a dimension grows
        rank
        sourceClass
        sourceComplex
    end

    methods

        function self = Sketch(varargin)
            self.Kind = 'sketch';
            if nargin > 0
                self.Id = tsketch.internal.tsketch_mex('sketch.create', varargin{:});
            end
        end

        function addEntries(self, varargin)
            % ADDENTRIES  s.addEntries(SUBS, V) adds accumarray(SUBS, V, s.shape), without forming it.
            %   SUBS has a row of subscripts for each element of V; one number V serves all rows. Rows may
            %   come in any order, and repeats add up. If one is refused, nothing changes. The time grows
            %   with their number and the rank alone. The only option is Threads.
            self.call('addEntries', varargin{:});
        end

        function scale(self, varargin)
            % SCALE  s.scale(C) multiplies the array so far by the real number C.
            self.call('scale', varargin{:});
        end

        function merge(self, other)
            % MERGE  s.merge(OTHER) adds the array of another sketch, which stays as it is.
            if nargin < 2 || ~isa(other, 'tsketch.Sketch')
                error('tsketch:type', 'a sketch merges only with another tsketch.Sketch');
            end
            self.call('merge', other.Id);
        end

        function F = finalize(self, varargin)
            % FINALIZE  F = s.finalize() approximates the array so far. Options: Threads and Progress.
            F = self.call('result', varargin{:});
        end

        function save(self, varargin)
            % SAVE  s.save(FILE) writes an archive from which every language can resume.
            self.call('save', varargin{:});
        end

        function value = get.shape(self)
            value = self.info('shape');
        end

        function value = get.sliceAxes(self)
            value = self.info('sliceAxes');
        end

        function value = get.open(self)
            value = self.info('open');
        end

        function value = get.rank(self)
            value = self.info('rank');
        end

        function value = get.sourceClass(self)
            value = self.info('sourceClass');
        end

        function value = get.sourceComplex(self)
            value = self.info('sourceComplex');
        end

    end

    methods (Static)

        function self = load(varargin)
            % LOAD  s = tsketch.Sketch.load(FILE) resumes a saved sketch.
            self = tsketch.Sketch();
            self.Id = tsketch.internal.tsketch_mex('sketch.load', varargin{:});
        end

        function self = fromBytes(varargin)
            % FROMBYTES  t = tsketch.Sketch.fromBytes(s.toBytes()) is a copy of s.
            self = tsketch.Sketch();
            self.Id = tsketch.internal.tsketch_mex('sketch.fromBytes', varargin{:});
        end

    end
end
