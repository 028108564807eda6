classdef Stream < handle
    % STREAM  What tsketch.Sketch and tsketch.Passes share: an object of the library that takes blocks.
    %   Its inner members are hidden, not protected, as Octave locks an object out of its own protected
    %   members after `clear functions`. The MEX file checks every Id.

    % Transient, or a copy that is loaded from a MAT-file would free the original when it is deleted.
    properties (Hidden, Transient)
        Id = []
    end

    properties (Hidden)
        Kind = ''
    end

    methods

        function add(self, varargin)
            % ADD  obj.add(BLOCK, OFFSET) adds an array whose first element has the subscripts OFFSET.
            %   BLOCK has the dimensions of the whole array, as indexing that would give them.
            %   A block that is refused changes nothing. Options: Threads, and for Passes a mask as Missing.
            self.call('add', varargin{:});
        end

        function values = state(self)
            % STATE  All that depends on the data, as one column. Summing such columns merges the objects.
            values = self.call('state');
        end

        function setState(self, varargin)
            % SETSTATE  obj.setState(VALUES) replaces the state by a column of the same size and class.
            self.call('setState', varargin{:});
        end

        function text = signature(self)
            % SIGNATURE  The settings that must be equal for states to be summed.
            text = self.call('signature');
        end

        function bytes = toBytes(self)
            % TOBYTES  The object as a uint8 column, for the static method fromBytes.
            bytes = self.call('toBytes');
        end

        function delete(self)
            % DELETE  Free the library's memory now, and not only when the last variable is cleared.
            if ~isempty(self.Id)
                tsketch.internal.tsketch_mex('release', self.Id);
            end
        end

    end

    methods (Hidden)

        function varargout = call(self, command, varargin)
            command = [self.Kind, '.', command];
            [varargout{1:nargout}] = tsketch.internal.tsketch_mex(command, self.Id, varargin{:});
        end

        function value = info(self, name)
            fields = self.call('info');
            value = fields.(name);
        end

    end
end
